"""Every example runs, and so does every snippet in the README and the manual that needs only the service."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.datasets import ROOT
from tests.markets import PAPER

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:(?:(?!```).)*?^```json\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
AMOUNT = re.compile(r"-?[0-9,]+\.[0-9]+")


def snippets(language, starts=""):
    return [
        pytest.param(code, shown, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (kind, code, shown) in enumerate(SNIPPET.findall(page.read_text(encoding="utf-8")))
        if kind == language and code.startswith(starts)
    ]


def run(*command, cwd=ROOT):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=os.environ | {"no_proxy": "*"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_holds(answer, shown):
    """A page may leave members and later items out, and round numbers to the digits that it shows."""
    if isinstance(shown, dict):
        for name, member in shown.items():
            assert_holds(answer[name], member)
    elif isinstance(shown, list):
        assert len(answer) >= len(shown) > 0 or answer == shown
        for one, other in zip(answer, shown, strict=False):
            assert_holds(one, other)
    elif isinstance(shown, float):
        assert round(answer, len(repr(shown).partition(".")[2])) == shown
    else:
        assert answer == shown


@pytest.mark.parametrize("path", sorted((ROOT / "examples" / "requests").glob("*.json")), ids=lambda path: path.stem)
def test_a_request_file_is_answered(server, path):
    route = re.sub(r"^(price|quote|book)-", r"\1/", path.name.partition(".")[0])
    response = server.client.post(f"/v1/{route}", content=path.read_bytes())
    assert response.status_code == 200, response.text


def test_the_client(server):
    output = run(sys.executable, "examples/client.py", server.url)
    assert "to 0.0000 vol bp" in output
    assert "Its vol is 10.345%" in output


def test_the_papers_tables(server):
    output = run(sys.executable, "examples/paper_tables.py", server.url)
    rows = re.findall(r"^  (\w+) +(\S+) +(\S+)$", output, re.MULTILINE)
    assert [float(here) for *_, here in rows[:10]] == pytest.approx(
        [float(paper) for _, paper, _ in rows[:10]], abs=1e-4
    )
    exact = {name: PAPER["heston_fit_gbpeur"][name] for name in ("theta", "vol_of_vol", "rho")}
    assert {name: float(here) for name, _, here in rows[10:]} == pytest.approx(exact, abs=1e-5)
    assert "EURGBP: 25P 10.390%, ATM 11.118%, 25C 12.826%" in output


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize(("code", "shown"), snippets("sh", ("curl", "cat")))
def test_a_curl_snippet_gives_the_answer_shown(server, tmp_path, code, shown):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = re.sub(r"(localhost|127\.0\.0\.1):8000", f"127.0.0.1:{server.port}", code)
    answer = json.loads(run("sh", "-c", code, cwd=tmp_path))
    assert_holds(answer, json.loads(shown or "{}"))
    assert ("status" in answer) == ("status" in json.loads(shown or "{}"))


@pytest.mark.parametrize(("code", "shown"), snippets("python"))
def test_a_python_snippet_prints_what_its_comments_say(code, shown):
    expected = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert expected
    assert run(sys.executable, "-c", code).splitlines() == expected


@pytest.mark.parametrize(("code", "shown"), snippets("sh", "fx-pricing book"))
def test_a_book_snippet_prints_what_its_page_shows(tmp_path, code, shown):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = shlex.quote(str(Path(sys.executable).with_name("fx-pricing")))
    output = run("sh", "-c", code.replace("fx-pricing", command, 1), cwd=tmp_path)
    assert "Vega in" in output
    assert all((tmp_path / name).exists() for name in re.findall(r"--write-\w+ (\S+)", code))
    for page in PAGES:
        for text in re.findall(
            rf"{re.escape(code)}```\n\n```text\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
        ):
            assert AMOUNT.sub("", output).split() == AMOUNT.sub("", text).split()
            assert amounts(output) == pytest.approx(amounts(text), rel=1e-3, abs=1)


def amounts(text):
    return [float(amount.replace(",", "")) for amount in AMOUNT.findall(text)]


@pytest.mark.parametrize(("code", "shown"), snippets("sh", "make"))
def test_a_make_snippet_names_real_targets(code, shown):
    for line in code.splitlines():
        assert ".venv/bin/" in run("sh", "-c", line.replace("make ", "make --dry-run VENV=.venv ", 1))


def test_the_readmes_container_command_matches_the_dockerfile():
    """No Docker engine can be assumed, so this one snippet is read and not run."""
    ((code, _),) = (one.values for one in snippets("sh", "docker") if one.id.startswith("README"))
    image, port, started = re.fullmatch(r"docker build -t (\S+) \. && docker run .*:(\d+) (\S+)\n", code).groups()
    assert image == started
    assert f"EXPOSE {port}\n" in (ROOT / "Dockerfile").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
