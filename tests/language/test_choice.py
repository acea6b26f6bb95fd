"""Which language a screen gets, and an owner's own catalog."""

import pytest

from wddmkms.daemon._config import load_config
from wddmkms.language._choice import catalog_for, languages
from wddmkms.language._lines import translated
from wddmkms.language._words import MESSAGE_LINES

HEADLINE = "Something went wrong"
SWEDISH = """\
msgid ""
msgstr "Content-Type: text/plain; charset=UTF-8\\n"

msgid "Something went wrong"
msgstr "Något gick fel"
"""


def line(language, text):
    return translated(text, MESSAGE_LINES, catalog_for(language))


@pytest.mark.parametrize(
    ("variables", "code"),
    [
        ({}, "en"),
        ({"LANG": "de_AT.UTF-8@euro"}, "de"),
        ({"LANG": "de_DE", "LC_MESSAGES": "fr_CA"}, "fr"),
        ({"LC_MESSAGES": "fr_CA", "LC_ALL": "pt_PT.UTF-8"}, "pt"),
        ({"LC_ALL": "de", "LANGUAGE": "sv:it:de"}, "it"),
        ({"LANGUAGE": "en_GB:de"}, "en"),
        ({"LANGUAGE": "", "LANG": "ja_JP.eucJP"}, "ja"),
        ({"LANG": "sv_SE.UTF-8"}, "en"),
        ({"LANG": "../po/de"}, "en"),
    ],
)
def test_the_environment_names_the_language(monkeypatch, variables, code):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert catalog_for("").code == code and catalog_for("es").code == "es"


@pytest.mark.parametrize("name", ["locale.conf", "locale"])
@pytest.mark.parametrize(
    "text",
    [
        "LANG=ru_RU.UTF-8",
        '\ufeff#LANG=de\r\nexport LANG="ru_RU" # ours\r\n',
        "LANG=C\nLANGUAGE='ru:en'",
    ],
)
def test_with_none_there_the_systems_file_does(monkeypatch, own_catalogs, name, text):
    (own_catalogs / name).write_text(text)
    assert catalog_for("").code == "ru"
    monkeypatch.setenv("LANG", "C")
    catalog_for.cache_clear()
    assert catalog_for("").code == "en"


def test_a_language_with_no_catalog_is_a_mistake_in_the_config(own_catalogs):
    path = own_catalogs / "wddmkms.toml"
    for value in ('"sv"', '"german"', '"../po/de"', '"de\\u0000"', "3"):
        path.write_text(f"language = {value}")
        [problem] = load_config(str(path)).problems
        assert 'language must be "ar", "de", "en", "es", "fr", "it", "ja", "pt", "ru" or' in problem
    (own_catalogs / "sv.po").write_text(SWEDISH)
    for value in ("sv", "en", "DE", "pt-br", "zh_CN.UTF-8", ""):
        path.write_text(f'language = "{value}"')
        assert load_config(str(path)).problems == ()


@pytest.mark.parametrize(
    "data",
    [
        SWEDISH.encode(),
        SWEDISH.replace("\n", "\r\n").encode("utf-8-sig"),
        SWEDISH.encode("utf-16"),
        SWEDISH.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        SWEDISH.partition("\n\n")[2].encode(),
    ],
)
def test_an_owner_adds_a_language(own_catalogs, data):
    (own_catalogs / "sv.po").write_bytes(data)
    catalog = catalog_for("sv_FI")
    assert "sv" in languages() and catalog.problems == ()
    assert catalog.say(HEADLINE) == "Något gick fel"
    assert line("sv", "It has failed 3 times in a row.") == "It has failed 3 times in a row."


def test_an_owners_catalog_changes_only_what_it_has(own_catalogs):
    (own_catalogs / "de_CH.po").write_text(SWEDISH.replace("Något gick fel", "Oha\\t\x1b"))
    assert catalog_for("de_CH").say(HEADLINE) == "Oha"
    assert line("de_CH", "a.service failed") == "a.service ist fehlgeschlagen"


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("msgid Something\nnonsense", "line"),
        ("", "no translation"),
        (SWEDISH.replace('msgid "Some', '#, fuzzy\nmsgid "Some'), "no translation"),
        (SWEDISH.replace("Content-Type: text/plain;", "Plural-Forms: plural=x;"), "Plural-Forms"),
        ('msgid "{unit} failed"\nmsgstr "{unit.__class__}"', "must have {unit}"),
        ("\udce5", "save it as UTF-8"),
        ("#" * 300_000, "larger than"),
    ],
    ids=range(7),
)
def test_a_damaged_catalog_is_named_and_left_out(own_catalogs, text, problem):
    (own_catalogs / "de.po").write_text(text, errors="surrogateescape")
    [found] = catalog_for("de").problems
    assert found.startswith(f"{own_catalogs}/de.po: ") and problem in found
    assert catalog_for("de").say(HEADLINE) == "Etwas ist schiefgelaufen"
    assert line("de", "a.service failed") == "a.service ist fehlgeschlagen"


def test_numbers_get_their_forms():
    for count, form in ((3, "3 раза"), (5, "5 раз"), (21, "21 раз"), (22, "22 раза")):
        assert line("ru", f"It has failed {count} times in a row.").endswith(f" {form} подряд.")
    for seconds, form in (("1", "секунду"), ("1.5", "секунды"), ("30.0", "секунд")):
        assert line("ru", f"It showed no new frame for {seconds} seconds.").endswith(f" {form}.")
    assert "3 مرات" in line("ar", "It has failed 3 times in a row.")
    assert "11 مرة" in line("ar", "It has failed 11 times in a row.")


@pytest.mark.parametrize(
    "text",
    [
        "Disk failed",
        "Backup failed: result unknown",
        "a.service failed: call Anna, exit status 3",
        "a.service failed again",
        "Note: The system has stopped.",
        "It has failed many times in a row.",
    ],
)
def test_somebody_elses_line_is_left_alone(text):
    assert line("de", text) == text


def test_a_value_is_not_taken_for_a_template():
    said = line("de", "The display could not be started: {reason} \\1 %s core dumped")
    assert said == "Die Anzeige konnte nicht gestartet werden: {reason} \\1 %s core dumped"
