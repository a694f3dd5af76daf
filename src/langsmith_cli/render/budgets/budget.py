"""The output budget: how much may be printed, which page is wanted, and how to ask for more."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from langsmith_cli.errors import InputError
from langsmith_cli.text.escaping import text_size
from langsmith_cli.text.jsonio import JsonObject, json_size
from langsmith_cli.text.phrases import pluralize

Page = TypeVar("Page")
LazyPage = Callable[[], JsonObject]

_MAX_PAGE = 9_999_999


class Budget(NamedTuple):
    """A limit on the size of the output, with the page to print and the commands that get the rest.

    Page breaks depend on the length of the commands, so those must not change from one page to the next.
    """

    chars: int
    """0 is no limit."""
    page: int
    preview: int | None
    command_for: Callable[[int], str]
    uncut_command: Callable[[], str]

    def command_if_fits(self, command: str, fallback: str) -> str:
        """Return `command`, or `fallback` if it would take more than a quarter of the budget."""
        if self.chars and json_size(command) > self.chars // 4:
            return fallback
        return command

    def page_command(self, page: int) -> str:
        """Return the command that prints a page, or a short description of it if it is too long."""
        # The longest page number decides, so that every page gets the same form of the command.
        if self.command_if_fits(self.command_for(_MAX_PAGE), ""):
            return self.command_for(page)
        return f"the same again, for page {page}"

    @property
    def rest_command(self) -> str:
        """The command that prints everything untruncated, or a short description of it if it is too long."""
        return self.command_if_fits(self.uncut_command(), "the same again, with --max-chars 0")

    def page_fields(self, page: int, total: int) -> JsonObject:
        """Return the `page`, `total_pages` and `next` keys of a JSON page. On the last, `next` is None."""
        next_command = self.page_command(page + 1) if page < total else None
        return {"page": page, "total_pages": total, "next": next_command}

    def footer(self, page: int, total: int) -> str:
        """Return the line that ends a page of text: its number, and the command for the next if there is one."""
        line = f"Page {page} of {total}."
        if page < total:
            line += f" Next: {self.page_command(page + 1)}"
        return line

    @property
    def json_capacity(self) -> int:
        """The characters left for a JSON page's content, after the paging keys and the final line break."""
        return self.chars - json_size(self.page_fields(_MAX_PAGE - 1, _MAX_PAGE)) - 1

    @property
    def text_capacity(self) -> int:
        """The characters left for a text page's content, after the footer and its line breaks."""
        return self.chars - text_size(self.footer(_MAX_PAGE - 1, _MAX_PAGE)) - 3

    def pick(self, pages: Sequence[Page]) -> Page:
        """Return the requested page, or raise `InputError` if there are not that many."""
        if self.page > len(pages):
            hint = "Pages come with --max-chars."
            if self.chars:
                hint = f"The last: {self.page_command(len(pages))}"
            raise InputError(f"There is no page {self.page}: the answer has {pluralize(len(pages), 'page')}.", hint)
        return pages[self.page - 1]

    def pick_json(self, pages: Sequence[LazyPage]) -> JsonObject:
        """Build the requested JSON page, and add the paging keys to it."""
        return self.pick(pages)() | self.page_fields(self.page, len(pages))

    def pick_text(self, pages: Sequence[str]) -> str:
        """Return the requested page of text, with a footer if there is more than one."""
        if len(pages) == 1:
            return self.pick(pages)
        return self.pick(pages).removesuffix("\n") + f"\n\n{self.footer(self.page, len(pages))}\n"


NO_LIMIT = Budget(0, 1, None, command_for=str, uncut_command=str)
