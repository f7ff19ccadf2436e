"""One sweep, checked and ready: its columns, its record, and the run that fills its table."""

from __future__ import annotations

import dataclasses
import json
import os
import platform
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from importlib import metadata
from itertools import compress
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fuzzylot.api.problem import Problem
from fuzzylot.engine.options import Effort, Options
from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.files.tables.writing import check_table_destination, record_path, write_table
from fuzzylot.files.writing import replacing
from fuzzylot.studies.progress import progress_bar
from fuzzylot.studies.sweeps.chunks import Chunk, ChunkSolver
from fuzzylot.studies.sweeps.dispatch import Solved, Workforce
from fuzzylot.studies.sweeps.scenarios import Scenarios
from fuzzylot.studies.sweeps.unfinished import claim
from fuzzylot.text import printable, shown
from fuzzylot.version import __version__

Column = tuple[str, str]
"""Its source, and the name that it would like."""
Tell = Callable[[str, str], None]

_GIVES_WAY = {"decision": 1, "input": 2, "output": 3}
"""Where names collide, the one whose source has the greater number is changed. Our own never are."""


class Plan:
    """`tell` hears of each warning or note at once. `counts` and `record` are complete after a run."""

    def __init__(
        self,
        problem: Problem,
        scenarios: Scenarios,
        workforce: Workforce,
        *,
        closed_form: bool,
        solver: str,
        time_limit: float | None,
        globally: bool,
        progress: bool,
        tell: Tell = lambda kind, text: None,
    ) -> None:
        self.problem, self.scenarios, self.workforce = problem, scenarios, workforce
        self.progress, self.tell = progress, tell
        options = Options.for_rows(solver, Effort.GLOBAL if globally else Effort.LOCAL, time_limit)
        self.solver = ChunkSolver(problem, scenarios.varying, closed_form, options)
        self.size = self.solver.chunk_size(scenarios.changes_items)
        first = scenarios.stretch(0, self.size if closed_form else 1)
        if closed_form:
            self.solver.check_formula(first.task)
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        for text in (*problem._statement.warnings, *(scenarios.table.warnings if scenarios.table else ())):
            self.warn(text)
        self._inputs = list(first.columns)
        self._results = [(group.source, name) for group in self.solver.groups for name in group.names]
        self._written: Any = slice(None)
        """Which of the numeric results go into the table."""
        self._names = self._headings(self._columns_with(self._results))
        arguments = {**scenarios.recorded(), "seed": int(scenarios.seed), "closed_form": bool(closed_form)}
        arguments |= {"solver": self._solver_name, "time_limit": None if time_limit is None else float(time_limit)}
        arguments |= {"globally": True} if globally else {}
        self.record: dict[str, Any] = {
            "format": 1,
            "problem": _plain(problem),
            "arguments": arguments,
            "versions": self._versions(),
            "counts": {},
            "unproved": 0,
            "warnings": self.warnings,
        }

    @property
    def _solver_name(self) -> str:
        choice = self.solver.choice
        return choice.ipopt.name if choice.kind == "ipopt" else choice.kind

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.tell("warning", text)

    @property
    def header(self) -> list[str]:
        return [self._names[column] for column in self._columns_with(self._results)]

    def _columns_with(self, numeric: list[Column]) -> list[Column]:
        status, *others = (("result", name) for name in self.solver.texts)
        return [*self._inputs, status, *numeric, *others]

    def _headings(self, columns: list[Column]) -> dict[Column, str]:
        names: dict[Column, str] = {}
        taken, wanted = set(), {name for _, name in columns}
        for column in sorted(columns, key=lambda column: _GIVES_WAY.get(column[0].split()[0], 0)):
            source, name = column
            if name in taken:
                while name in taken or name in wanted:
                    name = f"{source.split()[0]}_{name}"
                self.warn(f"The table has another column {shown(column[1])}, so yours is named {shown(name)}.")
            names[column] = name
            taken.add(name)
        return names

    def _versions(self) -> dict[str, str]:
        import casadi

        found = {"fuzzylot": __version__, "python": platform.python_version(), "numpy": np.__version__}
        if self.scenarios.sampled:
            import scipy

            found["scipy"] = scipy.__version__
        if not self.solver.by_formula:
            ipopt = self.solver.choice.ipopt
            found |= {"casadi": casadi.__version__, "solver": ipopt.version, "highspy": metadata.version("highspy")}
        return found

    def chunks(self) -> Generator[dict[str, Any], None, None]:
        """The table, in order."""
        early: dict[int, Chunk] = {}
        following, header = 0, self.header
        with closing(self._solve(self._numbers())) as solved:
            for number, chunk in solved:
                early[number] = chunk
                while following in early:
                    yield dict(zip(header, self._cells(following, early.pop(following)), strict=True))
                    following += 1

    def print(self, stream: TextIO) -> None:
        with closing(self.chunks()) as chunks:
            write_table(stream, chunks)

    def write(self, output: StrPath, table: Any, restart: bool) -> None:
        """Solve what is not yet in the folder beside `output`, then write the table. `table` is that of scenarios."""
        sources = list(self.problem._sources)
        if isinstance(table, str | os.PathLike):
            sources.append(Path(table))
            self.record["table"] = Path(table).name
        check_table_destination(output, sources, self.scenarios.count, len(self.header))
        sweep = {
            "problem": self.record["problem"],
            "table_of_scenarios": self.record["arguments"].get("scenarios"),
            # Earlier releases stored "auto" as "casadi", and their sweeps must be known again.
            "arguments": self.record["arguments"] | ({"solver": "casadi"} if self._solver_name == "auto" else {}),
            # Another SciPy may draw other samples from the same seed.
            "random_numbers": self.scenarios.shares(np.zeros(1, int))[0].tolist(),
            "columns": [name for _, name in self._results],
        }
        is_earlier = [group.is_first_release for group in self.solver.groups for _ in group.names]
        earlier = list(compress(self._results, is_earlier))
        versions = self.record["versions"]
        with claim(output, sweep, [name for _, name in earlier], self.size, versions, restart) as unfinished:
            self.size = unfinished.size
            if unfinished.columns != sweep["columns"]:
                self._results, self._written = earlier, np.flatnonzero(is_earlier)
                self.tell("note", "The sweep keeps the columns with which it was begun. --restart adds the new ones.")

            def load(number: int) -> Chunk | None:
                return unfinished.load(number, self._rows(number), list(self.solver.texts))

            missing = [number for number in self._numbers() if not load(number)]
            if done := self.scenarios.count - sum(map(self._rows, missing)):
                self.tell("note", f"Resuming: {done:,} of {self.scenarios.count:,} scenarios are done.")
            if others := [other for other in unfinished.versions if other != versions]:
                self.record["earlier_versions"] = others
                self.warn("The sweep was begun with other versions of the software. Its record lists them.")
            if missing:
                with closing(self._solve(missing, done)) as solved:
                    for number, chunk in solved:
                        unfinished.save(number, Chunk(chunk.numbers[self._written], chunk.texts))

            def stored() -> Iterator[dict[str, Any]]:
                header = self.header
                for number in self._numbers():
                    if not (chunk := load(number)):
                        raise InputError(f"{printable(unfinished.folder.name)} lost a chunk. Run the sweep again.")
                    yield dict(zip(header, self._cells(number, chunk), strict=True))

            # Written inside the folder, so that a kill leaves no stray file beside the output.
            whole = unfinished.folder / f"table{Path(output).suffix}"
            write_table(whole, stored())
            with replacing(record_path(output)) as record, replacing(output) as place:
                record.write_text(json.dumps(self.record, indent=2) + "\n", encoding="utf-8")
                whole.replace(place)

    def _numbers(self) -> range:
        return range(-(-self.scenarios.count // self.size))

    def _rows(self, number: int) -> int:
        return min(self.size, self.scenarios.count - number * self.size)

    def _solve(self, numbers: Iterable[int], done: int = 0) -> Solved:
        tasks = ((n, self.scenarios.stretch(n * self.size, (n + 1) * self.size).task) for n in numbers)
        with progress_bar(self.progress) as show, closing(self.workforce.solve(self.solver, tasks)) as solved:
            show(done, self.scenarios.count, "scenarios")
            for number, chunk in solved:
                show(done := done + len(chunk), self.scenarios.count, "scenarios")
                yield number, chunk

    def _cells(self, number: int, chunk: Chunk) -> list[Any]:
        """The columns of one chunk, which is also counted."""
        stretch = self.scenarios.stretch(number * self.size, (number + 1) * self.size)
        for row, fault in stretch.faults.items():
            chunk.texts["message"][row] = fault
        status, *others = (chunk.texts[name] for name in self.solver.texts)
        self.counts.update(status)
        self.record["counts"] = dict(self.counts.most_common())
        self.record["unproved"] += chunk.texts["optimality"].count("local")
        return [*stretch.columns.values(), status, *chunk.numbers, *others]


def _plain(problem: Problem) -> Any:
    """The keys as JSON holds them. A model from Python is described, without its functions."""
    keys = problem.to_dict()
    if not isinstance(keys["model"], str):
        keys["model"] = dataclasses.asdict(problem._statement.model)
    return json.loads(json.dumps(keys, default=lambda value: getattr(value, "__qualname__", None) or str(value)))
