from pathlib import Path

from moegf.dataset.reference import reference_page


def test_the_format_reference_is_current():
    page = Path(__file__).parents[2] / "docs" / "format.md"
    remedy = "run: python -m moegf.dataset.reference > docs/format.md"
    assert page.read_text(encoding="utf-8") == reference_page(), remedy
