"""The built site, opened from disk with no kernel and no network."""

import json
import re
from pathlib import Path

import pytest
import wcvar
import wcvar.plotting
from browser import PHONE, WIDE, open_page, sideways_scroll
from playwright.sync_api import expect

BOOK = Path(__file__).parents[2] / "book"
SOURCES = sorted([*BOOK.glob("*.ipynb"), *BOOK.glob("*.md")])

# What a reader sees as prose: the page without its code and its formulas.
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, style, mjx-container")
        .forEach(element => element.remove());
    return article.textContent;
}"""
RAW_MARKUP = r"\\[a-zA-Z(\[]+|\$\$|:::|`|\{(?:eval|cite|ref|numref|prf)\b|np\.\w+\("

# The formulas, displayed or in a sentence, that a reader must scroll to see whole.
TOO_WIDE = """slack => [...document.querySelectorAll("article .math")].flatMap(box => {
    const boxes = [box, ...box.querySelectorAll("mjx-container")];
    const excess = Math.max(...boxes.map(b => b.scrollWidth - b.clientWidth));
    if (excess <= slack) return [];
    const [formula] = MathJax.startup.document.getMathItemsWithin(box);
    return [`${excess} pixels too wide: ${formula.math.trim()}`];
})"""
FONT_SLACK = 6  # pixels: formulas are scaled to the text's font, which varies


def watch(page):
    """Collect script errors and failed requests, and stop any outside request."""
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(re.compile("^(https?|wss?):"), refuse)
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("requestfailed", lambda request: faults.append(f"missing: {request.url}"))
    return faults


def move_sliders(figure):
    image = figure.locator("img")
    for slider in figure.locator("input").all():
        slider.press("Home")
        first = image.get_attribute("src"), slider.get_attribute("aria-valuetext")
        slider.press("ArrowRight")
        assert slider.get_attribute("aria-valuetext") != first[1]
        size = slider.bounding_box()
        slider.click(position={"x": size["width"] - 2, "y": size["height"] / 2})
        assert slider.input_value() == slider.get_attribute("max")
        assert image.get_attribute("src") != first[0], image.get_attribute("alt")
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)")
        slider.evaluate("input => input.value = input.defaultValue")


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
def test_page(site, page, source):
    faults = watch(page)
    page.set_viewport_size(PHONE)
    open_page(page, site / "book" / f"{source.stem}.html")

    raw = re.findall(f"(?:{RAW_MARKUP}).{{0,60}}", page.evaluate(PROSE))
    assert raw == []
    # MathJax shows an unknown command in red rather than as an error.
    broken = page.locator("mjx-merror, mjx-assistive-mml [mathcolor=red], .problematic")
    assert broken.all_text_contents() == []
    assert page.locator(".math:not(:has(mjx-container))").all_text_contents() == []
    assert sideways_scroll(page) == 0
    assert page.evaluate(TOO_WIDE, FONT_SLACK) == []
    for alt in page.locator("article img").evaluate_all("all => all.map(i => i.alt)"):
        assert " " in alt, f"no alternative text: {alt}"

    figures = page.locator(".explore").all()
    assert len(figures) == source.read_text("utf-8").count("<Interactive figure: ")
    for figure in figures:
        move_sliders(figure)

    page.set_viewport_size(WIDE)
    assert sideways_scroll(page) == 0
    assert faults == []


def test_front_page_leads_to_the_index_through_the_phone_menu(site, page):
    page.set_viewport_size(PHONE)
    page.goto((site / "index.html").as_uri())
    page.wait_for_url("**/preface.html")
    faults = watch(page)
    page.locator("button.primary-toggle:visible").click()
    page.get_by_role("link", name="Index", exact=True).click()
    page.wait_for_url("**/genindex.html")
    expect(page.locator("article")).to_contain_text("survivorship bias")
    assert sideways_scroll(page) == 0
    assert faults == []


@pytest.mark.parametrize(
    ("words", "chapter"),
    [("WQVaR", "10-quadratic-var"), ("expected shortfall", "11-conditional-var")],
)
def test_search(site, page, words, chapter):
    page.goto(f"{(site / 'search.html').as_uri()}?q={words}")
    page.locator(f"#search-results a[href*='{chapter}']").first.wait_for()


def test_chapter_numbers_reach_theorems_figures_and_exercises(site, page):
    page.goto((site / "book" / "06-worst-case-var.html").as_uri())
    for text in ("Theorem 6.1", "Figure 6.1", "Exercise 6.1", "(6.1)"):
        expect(page.locator("article")).to_contain_text(text)


def test_sections_are_numbered_and_subsections_are_not(site, page):
    page.goto((site / "book" / "04-measuring-var.html").as_uri())
    expect(page.locator("article h2").first).to_contain_text("4.1")
    expect(page.locator("article h3").first).to_have_text(re.compile("^Historical"))


def test_the_download_button_leads_to_the_plain_notebook(site, page):
    page.goto((site / "book" / "06-worst-case-var.html").as_uri())
    page.get_by_label("Download this page", exact=True).click()
    link = page.locator("a.btn-notebook[download]")
    expect(link).to_be_visible()
    plain = site / "notebooks" / "06-worst-case-var.ipynb"
    assert link.evaluate("link => link.href") == plain.as_uri() and plain.exists()
    page.emulate_media(media="print")
    assert page.locator("details.above-input").count() > 0
    expect(page.locator("details.above-input:visible")).to_have_count(0)


@pytest.mark.parametrize("source", sorted(BOOK.glob("*.ipynb")), ids=lambda p: p.stem)
def test_plain_notebook_has_all_the_code_and_no_myst(site, source):
    def of(path, kind):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        return ["".join(c["source"]) for c in cells if c["cell_type"] == kind]

    plain = site / "notebooks" / source.name
    install, *code = of(plain, "code")
    assert "%pip install" in install
    untitled = [re.sub("^# @title .*\n", "", cell) for cell in code]
    assert untitled == [cell for cell in of(source, "code") if cell.strip()]
    prose = "\n".join(of(plain, "markdown"))
    assert re.findall(r"(?m):::|\{[\w:]+\}`|^\(\S+\)=|^% |<script", prose) == []
    for page, anchor in re.findall(r"\]\([^ )]*/book/([\w-]+\.html)#([^)]+)\)", prose):
        assert f'id="{anchor}"' in (site / "book" / page).read_text("utf-8")


def test_reference_describes_every_public_name(site, page):
    page.goto((site / "book" / "library.html").as_uri())
    described = page.locator("dt.sig").evaluate_all(
        "all => all.filter(name => name.nextElementSibling.textContent.trim())"
        ".map(name => name.id)"
    )
    modules = {"wcvar": wcvar, "wcvar.plotting": wcvar.plotting}
    modules["wcvar.datasets"] = wcvar.datasets
    public = {f"{path}.{name}" for path, m in modules.items() for name in m.__all__}
    assert public - modules.keys() - set(described) == set()
