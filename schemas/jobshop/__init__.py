"""The flexible job shop, with or without transport: its problem and its plan."""

from schemas.jobshop.network import Network
from schemas.jobshop.parts import Job, Machine, Vehicle
from schemas.jobshop.plan import Operation, Plan, Trip, Visit
from schemas.jobshop.problem import Prices, Problem

__all__ = ["Job", "Machine", "Network", "Operation", "Plan", "Prices", "Problem", "Trip", "Vehicle", "Visit"]
