"""The kinds of process that can be approximated."""

from aifa.processes.crm import CRM
from aifa.processes.dirichlet import DirichletProcess, PitmanYorProcess

Partitioning = DirichletProcess | PitmanYorProcess
Process = CRM | Partitioning
