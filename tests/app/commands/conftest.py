import gc
import json
import os

import pytest

from app.cli import main
from tests.app.commands.test_book_command import CALL, FLAT, HEADER


@pytest.fixture
def book(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder. Gives its exit code, its output and its errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(gc, "set_threshold", lambda _: None)

    def run(*flags, trades=HEADER + "A," + CALL, market=FLAT):
        (tmp_path / "trades.csv").write_text(trades, encoding="utf-8")
        (tmp_path / "market.json").write_text(market if isinstance(market, str) else json.dumps(market))
        with pytest.raises(SystemExit) as stop:
            main(["book", "market.json", "trades.csv", "--currency", "usd", *flags])
        return stop.value.code, *capsys.readouterr()

    return run
