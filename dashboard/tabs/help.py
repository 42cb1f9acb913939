"""The Help tab: the manual, open at a minute's guide to the screen."""

from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.article import Article, manual_html, manual_pages
from starfathom.dashboard.widgets.form import Row
from starfathom.dashboard.widgets.screen import Screen, column
from starfathom.dashboard.widgets.workbench import Workbench


class HelpTab(Screen):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._article = Article(lambda name: bench.show(bench.state.with_options(help=name)))
        self.view = column(self._article)

    def refresh(self, state: State) -> None:
        self._article.html = manual_html(state.option("help", manual_pages()))

    def side_rows(self, state: State) -> list[Row]:
        pages = manual_pages()
        return [form.segments("option", "help", state.option("help", pages), pages, "list")]
