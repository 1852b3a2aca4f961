import highspy
import pyomo.environ as pyo
import pytest

from tests.support import brute_force, random_instance
from vrpmodels import Budget, Fleet, InputError, Instance, Solution, UnsupportedError, VehicleType, cvrp_model
from vrpmodels.formulations.export import export_model
from vrpmodels.highs.mip import solve_mip

LINE = Instance.from_coordinates([(0, 0), (10, 0), (11, 0), (12, 0), (13, 0)], [0, 1, 1, 1, 1], 2)
MIXED = LINE.replace(fleet=Fleet([VehicleType(1), VehicleType(3, 1, fixed_cost=5)]))
NAMES = ["flow", "mtz", "two-index", "three-index", "set-partitioning"]


@pytest.mark.parametrize("name", NAMES)
def test_routes_become_a_feasible_point_of_the_same_cost_and_come_back(name):
    for seed in range(20):
        instance = random_instance(seed, 6, types=name in NAMES[3:], route_limit=name != "two-index")
        cost, best = brute_force(instance)
        if best is None:
            continue
        model = cvrp_model(instance, name)
        model.vrp.load(best)
        assert all(c.slack() > -1e-9 for c in model.component_data_objects(pyo.Constraint))
        assert all((v.lb or 0) <= v.value for v in model.component_data_objects(pyo.Var))
        assert pyo.value(model.cost) == pytest.approx(cost)
        assert sorted(map(sorted, model.vrp.routes())) == sorted(map(sorted, best.routes))


@pytest.mark.parametrize("name", [*NAMES, "partitioned"])
def test_every_component_is_documented(name):
    amounts = LINE.demands[:, None] if name == "partitioned" else None
    model = cvrp_model(LINE.replace(max_length=None if name == "two-index" else 99, amounts=amounts), name)
    assert [part.name for part in model.component_objects() if not part.doc] == []


def test_what_a_formulation_cannot_express_names_one_that_can():
    with pytest.raises(UnsupportedError, match=r"mtz cannot express several vehicle types.*three-index"):
        cvrp_model(MIXED, "mtz")
    with pytest.raises(UnsupportedError, match=r"cannot express a route limit.*flow"):
        cvrp_model(LINE.replace(max_length=99), "two-index")
    with pytest.raises(UnsupportedError, match="cannot express products"):
        cvrp_model(Instance.from_coordinates([(0, 0), (1, 1)], [(0, 0), (1, 1)], 5), "flow")
    assert (cvrp_model(LINE).vrp.name, cvrp_model(MIXED).vrp.name) == ("flow", "three-index")


def test_a_clash_of_names_leaves_the_users_block_untouched():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    with pytest.raises(InputError, match="already has x"):
        cvrp_model(LINE, block=model)
    assert list(model.component_map()) == ["x"]
    model.routing = pyo.Block()
    assert cvrp_model(LINE, block=model.routing).x[1, 2].name == "routing.x[1,2]"


def test_a_clone_is_independent():
    model = cvrp_model(LINE)
    twin = model.clone()
    twin.vrp.load([[1, 2], [3, 4]])
    assert twin.vrp.loosened() is None
    twin.leave_once[2].deactivate()
    assert (model.x[1, 2].value, model.vrp.loosened(), twin.vrp.loosened()) == (None, None, "leave_once[2]")


def test_two_index_is_solved_by_separating_until_nothing_is_violated():
    model = cvrp_model(LINE, "two-index")
    assert solve_mip(model, Budget()).objective < 48
    with pytest.raises(InputError, match="do not solve the instance"):
        model.vrp.routes()
    while model.vrp.separate():
        solve_mip(model, Budget())
    assert pyo.value(model.cost) == pytest.approx(48)


@pytest.mark.parametrize(
    ("routes", "fault"),
    [([[1, 2, 3]], "carries 3"), ([[1, 1]], "distinct"), ([[9]], "1 to 4"), ([([1], 2)], "type 2")],
)
def test_a_bad_candidate_route_is_named(routes, fault):
    with pytest.raises(InputError, match=fault):
        cvrp_model(LINE, "set-partitioning", routes=routes)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("name", NAMES)
def test_an_exported_model_and_its_start_are_read_by_highs(name, suffix, tmp_path):
    written = export_model(LINE, tmp_path / f"line{suffix}", name, Solution([[1, 3], [2, 4]]))
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(written.model_file)) != highspy.HighsStatus.kError
    header, *lines = written.start_file.read_text().splitlines()
    start = dict(line.split() for line in lines)
    assert header == "# vrpmodels start, format 1" and start.keys() == set(highs.getLp().col_names_)
    highs.run()
    assert (highs.getObjectiveValue() == pytest.approx(48)) == (not written.notes)
    for column, label in enumerate(highs.getLp().col_names_):
        highs.changeColBounds(column, float(start[label]), float(start[label]))
    highs.run()
    assert highs.getModelStatus().name == "kOptimal" and highs.getObjectiveValue() == pytest.approx(50)
