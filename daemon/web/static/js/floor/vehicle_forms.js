// The forms in which an operator says what the daemon cannot see: where a vehicle stands, and what it holds.

import { h } from "../dom.js";
import { t } from "../language/words.js";
import { field, options } from "../parts/controls.js";
import { openForm } from "../parts/dialog.js";

export function locateVehicle(vehicle) {
  const fields = () => [
    h("p.wide", t("All other floor that {0} holds is given to others. Look before you say so.", vehicle.id)),
    field(t("Node"), h("input", { name: "node", required: true, maxlength: 200 })),
  ];
  const message = ({ node }) => ({ command: "locate_vehicle", vehicle: vehicle.id, node });
  const title = t("Say where it stands");
  openForm({ title, submit: t("It stands there"), danger: true, path: "commands", fields, message });
}

export function settleLoad(vehicle, stations) {
  const choices = [["", t("It has been taken off")], ...stations.map(({ id }) => [id, t("Take it to {0}", id)])];
  const strays = vehicle.loads.filter((load) => load.stray).map((load) => [load.id || load.call]);
  const fields = () => [
    strays.length > 1 && field(t("Which one"), h("select", { name: "load" }, options(strays))),
    field(t("Load"), h("select", { name: "to" }, options(choices))),
  ];
  const message = ({ load, to }) => ({
    command: "settle_load",
    vehicle: vehicle.id,
    load: load || undefined,
    to: to || undefined,
  });
  openForm({ title: t("Settle the load"), submit: t("Settle the load"), path: "commands", fields, message });
}
