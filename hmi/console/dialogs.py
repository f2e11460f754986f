"""Questions to the operator. The box is part of the screen, so the banner and the stop key stay live around it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from textual.app import ComposeResult
from textual.containers import Vertical

from hmi.console import palette
from hmi.console.lines import Line, cell, width_of, wrap
from hmi.console.widgets import Bar, Cursor, KeyBar, Offer, Panel, Rows
from hmi.wording import say

NUMBER = r"[-0-9.,]"
NAME = r"[\w .-]"
TEXT_WIDTH = 66
_MOST_CHARACTERS = 40
_MOST_CHOICES = 8  # more scroll, so that the box fits 24 rows
_FRAME = (6, 6)  # columns and rows of border, padding and keys


class Question(NamedTuple):
    title: str
    explanation: str
    accept: str | None  # the purpose of Enter; without one it only informs
    value: str | None = None  # what its field starts with, if it has one; the first key replaces it
    characters: str = NUMBER
    choices: Mapping[str, str] = {}
    chosen: str | None = None


class Response(NamedTuple):
    typed: str
    choice: str


class Dialog(Vertical):
    def __init__(self, stop: Callable[[], Offer], press_stop: Callable[[Offer], object]) -> None:
        super().__init__()
        self.question: Question | None = None
        self._stop, self._press_stop = stop, press_stop
        self._then: Callable[[Response], object] = lambda _: None
        self._typed: str | None = None
        self._words = Panel(lambda *_: self._draw(), id="explanation")
        self._choices = Rows(self._rows, self._redraw, self._accept, id="choices")
        self._keys = KeyBar(self._bar, self._choose, id="dialog-keys")

    def compose(self) -> ComposeResult:
        yield from (self._words, self._choices, self._keys)

    def open(self, question: Question, then: Callable[[Response], object]) -> None:
        self.question, self._then, self._typed = question, then, None
        self._choices.cursor = Cursor(question.chosen or next(iter(question.choices), None))
        self._words.styles.height, self._choices.styles.height = len(self._draw()), self._shown_choices
        self.centre()
        self.display = True

    @property
    def _shown_choices(self) -> int:
        return min(len(self.question.choices), _MOST_CHOICES) if self.question else 0

    def centre(self) -> None:
        if self.question:
            width, height = TEXT_WIDTH + _FRAME[0], len(self._draw()) + self._shown_choices + _FRAME[1]
            room = self.screen.size
            self.styles.offset = (max(0, (room.width - width) // 2), max(2, (room.height - height) // 2))

    def close(self) -> None:
        self.question, self.display = None, False

    def press(self, key: str) -> None:
        """A key's name, or the character that it types."""
        question = self.question
        if question is None or self._choices.step(key):
            return
        if key == "escape":
            self.close()
        elif key == "enter":
            self._accept()
        elif question.value is not None and (key == "backspace" or re.fullmatch(question.characters, key)):
            self._typed = self._entry[:-1] if key == "backspace" else ((self._typed or "") + key)[:_MOST_CHARACTERS]
            if "" in question.choices:  # the choice that stands for what is typed
                self._choices.cursor.chosen = ""
            self._redraw()

    @property
    def _entry(self) -> str:
        return ((self.question and self.question.value) or "") if self._typed is None else self._typed

    def _choose(self, offer: Offer) -> None:
        if offer.key in ("enter", "escape"):
            self.press(offer.key)
        else:
            self._press_stop(offer)

    def _accept(self) -> None:
        if self.question:
            response = Response(self._entry.strip(), self._choices.cursor.chosen or "")
            self.close()
            self._then(response)

    def _redraw(self) -> None:
        self._words.redraw()
        self._choices.redraw()

    def _draw(self) -> list[Line]:
        if (question := self.question) is None:
            return []
        drawn = [*wrap(question.title, TEXT_WIDTH, palette.BRIGHT, 2), []]
        for paragraph in question.explanation.splitlines():
            drawn += wrap(paragraph, TEXT_WIDTH) or [[]]
        if question.value is not None:
            field = [(" ", palette.KEY), (self._entry, palette.LIT if self._typed is None else palette.KEY)]
            drawn += [[], field + cell("▏", TEXT_WIDTH - width_of(field), palette.KEY)]
        return [*drawn, []] if question.choices else drawn

    def _rows(self, width: int) -> dict[str, Line]:
        return {name: cell(words, width) for name, words in (self.question.choices if self.question else {}).items()}

    def _bar(self) -> Bar:
        accept = self.question and self.question.accept
        keys = [Offer("enter", accept, self._accept)] if accept else []
        return Bar([*keys, Offer("escape", say("Cancel") if accept else say("Close"), self.close)], [self._stop()])
