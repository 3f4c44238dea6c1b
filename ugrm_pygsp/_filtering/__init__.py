"""Filters (U h(S) U' + V h(S) V') / 2, from a basis or without one, and their inverses."""

from .chebyshev import PolynomialFilter, fit_polynomials
from .kernels import Bank, FilterBank
from .least_squares import invert
from .planning import FILTER_SOLVERS, Request, plan_filter
from .spectral_bounds import largest_sigma
from .time_vertex import filter_record, joint_gains
