"""The registry numbers each scenario's cases, which gives all services one order of inputs."""

from orem.common.contracts.cases import CaseRegistered, RemoveScenario, SubmitCase
from orem.common.envelope import Envelope
from orem.common.store.transaction import Transaction


def register_case(transaction: Transaction, envelope: Envelope[SubmitCase]) -> None:
    command = envelope.message
    current = transaction.case(command.scenario)
    case = CaseRegistered(
        scenario=command.scenario,
        number=current.number + 1 if current else 1,
        request=envelope.id,
        inputs=command.inputs,
        close_windows=command.close_windows,
        based_on=command.based_on,
        since=current.since if current else 0,
    )
    transaction.put_case(case)
    transaction.emit(case)


def remove_scenario(transaction: Transaction, envelope: Envelope[RemoveScenario]) -> None:
    """It is one more case, so that numbers keep growing and no late event brings the old back."""
    scenario = envelope.message.scenario
    current = transaction.case(scenario)
    number = current.number + 1 if current else 1
    case = CaseRegistered(
        scenario=scenario, number=number, request=envelope.id, inputs={}, since=number
    )
    transaction.put_case(case)
    transaction.emit(case)
