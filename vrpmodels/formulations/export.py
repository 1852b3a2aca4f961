"""A model as an LP or MPS file for other solvers, with a start."""

import tempfile
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from vrpmodels.errors import InputError
from vrpmodels.formulations import cvrp_model
from vrpmodels.instance import Instance
from vrpmodels.io.atomic import require_writable, write_atomically
from vrpmodels.solution import Solution

FORMATS = (".lp", ".mps")


class Exported(NamedTuple):
    """The files written, the size of the model, and what its user must know about it."""

    model_file: Path
    start_file: Path | None
    formulation: str
    variables: int
    constraints: int
    notes: tuple[str, ...]


def export_model(
    instance: Instance,
    path: str | PathLike[str],
    formulation: str | None = None,
    start: Solution | None = None,
    routes: Any = None,
) -> Exported:
    """Write a model, in the format of the path's extension, and a start beside it as ``NAME.mst``.

    The start file has a line ``name value`` for each variable. ``routes`` is as in ``cvrp_model``.
    """
    model_file = Path(path)
    if model_file.suffix.lower() not in FORMATS:
        raise InputError(f"{model_file}: a model's file must end in {' or '.join(FORMATS)}.")
    start_file = None if start is None else model_file.with_suffix(".mst")
    for file in filter(None, (model_file, start_file)):
        require_writable(file)
    model = cvrp_model(instance, formulation, routes=routes)
    model.name = model.vrp.name  # the instance's name is free text, which could break the file
    if start is not None:
        model.vrp.load(start)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model" + model_file.suffix.lower())
        _, key = model.write(str(draft), io_options={"symbolic_solver_labels": True})
        text = draft.read_text()
    write_atomically(model_file, text)
    if start_file is not None:
        write_atomically(start_file, _start_text(model, model.solutions.symbol_map[key].byObject, text))
    return Exported(
        model_file, start_file, model.vrp.name, model.nvariables(), model.nconstraints(), _notes(model.vrp)
    )


def _start_text(model: Any, labels: dict[int, str], model_text: str) -> str:
    written = set(model_text.split())
    values = {labels.get(id(variable)): variable.value for variable in model.vrp.variables}
    values["ONE_VAR_CONSTANT"] = 1  # how Pyomo writes a constant
    lines = [f"{label} {value!r}\n" for label, value in values.items() if label in written]
    return "# vrpmodels start, format 1\n" + "".join(lines)


def _notes(formulation: Any) -> tuple[str, ...]:
    if formulation.needs_separation:
        return (
            "The two-index file is only a relaxation: the solver's user must add capacity and subtour "
            "cuts. The formulation flow is complete.",
        )
    if not formulation.complete:
        return ("The model's optimum and bound hold for its routes only, not for the instance.",)
    return ()
