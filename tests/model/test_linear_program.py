import math
from fractions import Fraction

from mechaudit.model.linear_program import LinearProgram

TRIANGLE = [[(0, 1), (1, 1)], [(1, 1), (2, 1)], [(0, 1), (2, 1)]]


def test_whole_variables_get_less_than_fractions():
    for integers, best in ((0, 1.5), (3, 1)):
        program = LinearProgram([1, 1, 1], integers=integers)
        program.add_rows(TRIANGLE, 0, 1)
        assert (program.solve(), program.objective()) == ("optimal", best)
    assert (program.bound(), sorted(program.values())) == (1, [0, 0, 1])


def test_a_basis_is_solved_in_fractions():
    program = LinearProgram([-1, -1, -1])
    program.add_rows(TRIANGLE, 1)
    program.solve()
    assert program.exact_values() == [Fraction(1, 2)] * 3
    assert program.exact_duals([-1, -1, -1]) == dict.fromkeys(range(3), Fraction(1, 2))


def test_dropping_a_row_makes_a_program_feasible_again():
    program = LinearProgram([1, 1, 1])
    program.add_rows(TRIANGLE, 0, 1)
    program.add_rows([[(0, 1), (1, 1), (2, 1)]], 2)
    assert (program.solve(), program.finished) == ("infeasible", True)
    program.keep_rows(3)
    assert (program.solve(), program.rows) == ("optimal", TRIANGLE)


def test_a_solve_without_time_claims_nothing():
    program = LinearProgram([1, 1, 1], integers=3, presolve="off")
    program.add_rows(TRIANGLE, 0, 1)
    assert (program.solve(0), program.finished, program.bound()) == ("out of time", False, math.inf)
