"""Every topic and command with its model: the source of the HTTP routes, OpenAPI and AsyncAPI."""

from typing import Literal, NamedTuple

from pydantic import BaseModel

from schemas import calls, commands, devices, production, supply, vehicles
from schemas import repair_messages as repair
from schemas.base import Model


class SiteStatus(Model):
    state: Literal["online", "offline"]
    reason: str | None = None
    """Why a running daemon takes no work."""


class Channel(NamedTuple):
    pattern: str
    """Below the site's prefix, with `+` for an id."""
    way: Literal["in", "out", "retained"]
    model: type[BaseModel]
    summary: str

    @property
    def address(self) -> str:
        return self.pattern.replace("+", "{id}")

    @property
    def name(self) -> str:
        return self.pattern.replace("/+", "").replace("/", "_")


CHANNELS = (
    Channel("calls", "in", calls.Call, "A load to move, or a round of stops"),
    Channel("damage", "in", repair.Damage, "A damage report, or an amendment to one"),
    Channel("jobs", "in", production.ProductionJob, "A part to take through the machines"),
    Channel("materials", "in", supply.Demand, "Materials that a station needs"),
    Channel("commands", "in", commands.Command, "An operator's command"),
    Channel("vehicles/+/position", "in", vehicles.Position, "Where a plain JSON vehicle is"),
    Channel("crews/+/state", "in", repair.CrewState, "Word from a crew"),
    Channel("machines/+/state", "in", production.MachineState, "Word from a machine"),
    Channel("stations/+/state", "in", supply.StationState, "What a station has used and holds"),
    Channel("doors/+/state", "in", devices.DoorState, "Word from a door"),
    Channel("lifts/+/state", "in", devices.LiftState, "Word from a lift"),
    Channel("status", "retained", SiteStatus, "Whether the daemon takes work"),
    Channel("calls/+/status", "retained", calls.CallStatus, "How a call stands"),
    Channel("vehicles/+/assignment", "retained", calls.Assignment, "What a vehicle is to do"),
    Channel("vehicles/+/path", "retained", calls.Path, "A vehicle's timed nodes, and how far it may drive"),
    Channel("doors/+/request", "retained", devices.DoorRequest, "Whether a door is to be open"),
    Channel("lifts/+/request", "retained", devices.LiftRequest, "Where a lift is to stand open"),
    Channel("damage/+/status", "retained", repair.ReportStatus, "How a damage report stands"),
    Channel("crews/+/assignment", "retained", repair.Assignment, "A crew's next stops"),
    Channel("repair/front", "retained", repair.Front, "The repair plans to choose from"),
    Channel("repair/proposal", "retained", repair.Proposal, "The repair plan that awaits approval"),
    Channel("jobs/+/status", "retained", production.JobStatus, "How a job stands"),
    Channel("machines/+/assignment", "retained", production.MachineAssignment, "A machine's next operations"),
    Channel("materials/+/status", "retained", supply.DemandStatus, "How a demand stands"),
    Channel("stations/+/status", "retained", supply.StationStatus, "A station's slots and stock"),
    Channel("commands/+/reply", "out", commands.CommandReply, "The answer to a command; `-` if it had no id"),
    Channel("rejected", "out", commands.Rejection, "Why a message was refused"),
    Channel("warnings", "out", commands.MessageWarning, "What was ignored in a message that was accepted"),
)

COMMANDS: dict[str, tuple[type[BaseModel], str]] = {
    "cancel_call": (commands.AboutCall, "Cancel a call; a load on board goes back"),
    "set_priority": (commands.SetPriority, "Change a call's priority"),
    "close_lane": (commands.AboutLane, "Close a lane"),
    "open_lane": (commands.AboutLane, "Open a lane"),
    "close_station": (commands.AboutStation, "Close a station; its calls wait"),
    "open_station": (commands.AboutStation, "Open a station"),
    "take_out_of_service": (commands.AboutVehicle, "Give a vehicle no more calls"),
    "return_to_service": (commands.AboutVehicle, "Give a vehicle calls again"),
    "confirm_gone": (commands.AboutVehicle, "Free all that a silent vehicle holds"),
    "locate_vehicle": (commands.LocateVehicle, "Say where a vehicle stands"),
    "instant_action": (commands.InstantAction, "Send a vehicle any VDA 5050 instant action"),
    "settle_load": (commands.SettleLoad, "Say that a stray load is off, or where to take it"),
    "pause": (commands.Pause, "Pause the fleet, or one vehicle"),
    "resume": (commands.Pause, "Let the fleet, or one vehicle, go on"),
    "confirm_stop": (commands.AboutCall, "Let a vehicle go on from a stop at which it waits"),
    "charge_vehicle": (commands.Charge, "Have a vehicle charge once its begun calls are done"),
    "alarm": (commands.Command, "Send all vehicles out of the way, with their loads"),
    "all_clear": (commands.Command, "End the alarm"),
    "set_prices": (commands.SetPrices, "Change the prices by which calls are assigned"),
    "reload": (commands.Command, "Read the site file and the layout again"),
    "set_repair_choice": (repair.SetRepairChoice, "Choose repair plans by these prices or weights"),
    "pick_plan": (repair.PickPlan, "Put one plan of the front in force"),
    "pin_assignment": (repair.AboutAssignment, "Bind a crew to a report"),
    "forbid_assignment": (repair.AboutAssignment, "Keep a crew from a report"),
    "free_assignment": (repair.AboutAssignment, "Lift a pin or a ban"),
    "require_approval": (repair.RequireApproval, "Set whether new repair plans wait for the commander"),
    "approve_plan": (repair.AboutProposal, "Approve the proposed repair plan"),
    "reject_plan": (repair.AboutProposal, "Reject the proposed repair plan"),
    "amend_job": (production.AmendJob, "Change a job's date, weight or operations that have not begun"),
    "pin_operation": (production.PinOperation, "Bind an operation to a machine"),
    "unpin_operation": (production.AboutOperation, "Lift a pin"),
    "plan_maintenance": (production.PlanMaintenance, "Keep a machine free for a time"),
    "cancel_maintenance": (production.CancelMaintenance, "Give that time back"),
    "confirm_position": (repair.ConfirmPosition, "Believe the position of a report or a crew that is held"),
    "close_road": (repair.AboutPlace, "Close the road nearest to a position, both ways"),
    "open_road": (repair.AboutPlace, "Open the road nearest to a position"),
    "close_area": (repair.CloseArea, "Close all roads within a circle"),
    "open_area": (repair.AboutPlace, "Open the closed area around a position"),
    "revoke_crew_link": (repair.AboutCrew, "End every link to a crew's page that was handed out"),
    "rush_job": (production.AboutJob, "Put a job before the others"),
    "cancel_job": (production.AboutJob, "Cancel a job"),
}
