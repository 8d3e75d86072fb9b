"""Section IV's public interface, against the paper's formulas and an independent solver."""

import numpy as np
import pytest
from scipy.optimize import linprog

import pricemaker
from pricemaker import InputError, ParametricProgram, SolverError


def three_bus(limit):
    """The paper's Fig. 1, with theta = (load, x)."""
    return ParametricProgram(
        d=[1, 3],
        A=[[1, 0], [1, 0], [0, 1], [-1, 0], [0, -1]],
        E=[[0, 1], [0, 0], [0, 0], [0, 0], [0, 0]],
        b=[0, limit, 10, 0, 0],
        B=[[1, 1]],
        F=[[1, 0]],
    )


def degenerate_program(random):
    """Small whole numbers, repeated rows and a singular H. It is feasible and bounded at 0."""
    count, parameters = random.integers(1, 6), random.integers(1, 4)

    def small(*shape):
        return random.integers(-1, 2, shape).astype(float)

    root, inner = small(random.integers(count + 1), count), small(count)
    rows = small(random.integers(5), count)
    A = np.vstack([np.eye(count), -np.eye(count), rows, 2 * rows[:1]])
    B, F = small(equalities := random.integers(3), count), small(equalities, parameters)
    B, F = np.vstack([B, B.sum(axis=0)]), np.vstack([F, F.sum(axis=0)])
    return ParametricProgram(
        H=root.T @ root,
        C=small(count, parameters),
        d=small(count),
        A=A,
        E=small(len(A), parameters) * (random.random((len(A), 1)) < 0.5),
        b=A @ inner + random.integers(3, size=len(A)),
        B=B,
        F=F * random.integers(2),
        y=B @ inner,
    )


def least_along(program, theta, cost):
    sides = program.E @ theta + program.b, program.F @ theta + program.y
    return linprog(cost, program.A, sides[0], program.B, sides[1], bounds=(None, None))


def assert_optimal(program, theta, optimum):
    """Eq. (11), which suffices for a convex program."""
    p, lam, mu = optimum
    slack = program.E @ theta + program.b - program.A @ p
    gradient = program.H @ p + program.C @ theta + program.d
    assert gradient + lam @ program.A + mu @ program.B == pytest.approx(0, abs=1e-8)
    assert program.B @ p == pytest.approx(program.F @ theta + program.y, abs=1e-8)
    assert min(slack.min(), lam.min()) > -1e-8
    assert lam @ slack == pytest.approx(0, abs=1e-8)


def test_the_three_regions_of_figure_3():
    program, thetas = three_bus(5), np.random.default_rng(0).uniform(0, 10, (2000, 2))
    load, x = thetas.T
    for theta, inside, output, price in [
        ((2, 4), (load < x) & (load < 5), load, 1),
        ((4, 2), (x < load) & (x < 5), x, 3),
        ((8, 7), (load > 5) & (x > 5), 5 + 0 * x, 3),
    ]:
        region = program.region(theta)
        assert not region.is_degenerate
        assert (region.contains(thetas) == inside).all()
        p, _, mu = region.solution(thetas[inside])
        assert p[:, 0] == pytest.approx(output[inside])
        assert -mu == pytest.approx(price)


@pytest.mark.parametrize("quadratic", [True, False])
def test_the_maps_are_those_of_equations_14_to_16(quadratic):
    random = np.random.default_rng(5)
    root, C, d = (random.normal(size=shape) for shape in ((4, 4), (4, 3), 4))
    A, E = np.vstack([np.eye(4), -np.eye(4)]) + random.normal(0, 0.1, (8, 4)), random.random((8, 3))
    H, b, B, F, y = quadratic * root.T @ root, np.ones(8), np.ones((1, 4)), np.ones((1, 3)), [0.5]
    program = ParametricProgram(H=H, C=C, d=10 * d, A=A, E=E, b=b, B=B, F=F, y=y)
    region = program.region([0.1, 0.2, 0.3])
    active, K = region.active, np.vstack([A[region.active], B])
    costs, sides = np.c_[C, 10 * d], np.vstack([np.c_[E, b][active], np.c_[F, y]])
    if quadratic:
        inverse = np.linalg.inv(np.block([[H, K.T], [K, np.zeros((len(K), len(K)))]]))
        expected = inverse @ np.vstack([-costs, sides])
    else:
        expected = np.vstack([np.linalg.inv(K) @ sides, -np.linalg.inv(K).T @ costs])
    assert len(active) > 0
    assert np.vstack([region.M1, region.M2, region.M3]) == pytest.approx(expected[:, :-1])
    assert np.r_[region.r1, region.r2, region.r3] == pytest.approx(expected[:, -1])
    G, h = A @ region.M1 - E, b - A @ region.r1
    G[active], h[active] = -region.M2, region.r2
    assert np.c_[region.G, region.h] == pytest.approx(np.c_[G, h])


@pytest.mark.parametrize("seeds", np.arange(240).reshape(4, -1).tolist())
def test_a_map_is_never_wrong_on_degenerate_programs(seeds):
    checked = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        program = degenerate_program(random)
        origin = np.zeros(program.C.shape[1])
        toward = random.integers(-1, 2, len(origin)) * random.integers(2)
        hair = origin + 1e-4 * toward
        if least_along(program, hair, 0 * program.d).status == 2:
            with pytest.raises(SolverError, match="No point meets"):
                program.region(origin, toward)
            continue
        region = program.region(origin, toward)
        assert region.contains(origin, toward)
        assert region.contains(hair)
        thetas = np.vstack([origin, hair, random.integers(-4, 5, (30, len(origin))) / 4])
        for theta in np.unique(thetas[region.contains(thetas)], axis=0):
            assert_optimal(program, theta, region.solution(theta))
            checked += 1
        p = region.solution(origin).p
        gradient = program.H @ p + program.d
        assert least_along(program, origin, gradient).fun == pytest.approx(gradient @ p, abs=1e-7)
    assert checked > 100


def test_toward_picks_the_side_of_an_edge():
    program = three_bus(5)
    for toward, line_dual in (([0, 1], 2), ([0, -1], 0)):
        region = program.region([8, 5], toward)
        assert region.is_degenerate
        assert region.solution([8, 5]).lam[1] == pytest.approx(line_dual)
        assert region.contains([[8, 5], [8, 5]], [toward, np.negative(toward)]).tolist() == [1, 0]


@pytest.mark.parametrize(("cost", "size"), [(1e-6, 1), (1e6, 1), (1, 1e-4), (1e-3, 1e5)])
def test_units_do_not_matter(cost, size):
    plain = three_bus(5)
    program = ParametricProgram(
        d=cost * plain.d, A=plain.A, E=plain.E, b=size * plain.b, B=plain.B, F=plain.F
    )
    thetas = np.random.default_rng(1).uniform(0, 10, (300, 2))
    for theta in thetas[:8]:
        expected = plain.region(theta).contains(thetas)
        assert (program.region(size * theta).contains(size * thetas) == expected).all()


def test_solve_gives_an_optimum():
    p, lam, mu = three_bus(5).solve([8, 7])
    assert np.r_[p, lam, mu] == pytest.approx([5, 3, 0, 2, 0, 0, 0, -3])


def test_a_map_is_refused_outside_its_region():
    with pytest.raises(InputError, match="1 of the parameters lie outside"):
        three_bus(5).region([2, 4]).solution([[2, 4], [4, 2]])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"A": [[1], [-1]], "E": [[1], [0]], "b": [-1, 0]}, "No point meets"),
        ({"H": [[1]], "A": [[1], [-1]], "E": [[1], [0]], "b": [-1, 0]}, "No point meets"),
        ({"d": [1], "A": [[1]], "E": [[1]]}, "no lower bound"),
        ({"H": [[1, 0], [0, 0]], "C": [[1], [0]], "d": [0, 1]}, "no lower bound"),
        ({"H": [[1, 0], [0, 0]], "C": [[1], [0]]}, "not unique"),
    ],
)
def test_a_parameter_with_no_region_is_reported(arrays, cause):
    with pytest.raises(SolverError, match=cause):
        ParametricProgram(**arrays).region([0])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"H": [[1, 1], [0, 1]], "C": [[1], [1]]}, "not symmetric"),
        ({"H": [[-1]], "C": [[1]]}, "convex"),
        ({"C": [[1]], "A": [[1, 1]]}, "A has 2 variables, but C has 1"),
        ({"C": [1]}, "variables x parameters"),
        ({"C": [[1]], "A": [[1]], "b": [np.inf]}, "not finite"),
        ({"C": "one"}, "real numbers"),
        ({"d": [1]}, "no parameters"),
    ],
)
def test_bad_arrays_are_named(arrays, cause):
    with pytest.raises(InputError, match=cause):
        ParametricProgram(**arrays)


@pytest.mark.parametrize("theta", [[1], [[1, 2]], [1, np.nan], 3])
def test_a_bad_parameter_is_named(theta):
    with pytest.raises(InputError, match="theta"):
        three_bus(5).region(theta)


def test_a_region_is_of_the_public_type():
    assert isinstance(three_bus(5).region([2, 4]), pricemaker.CriticalRegion)
