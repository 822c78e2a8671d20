// Sums up the shift that has just ended, and writes that into the journal.
import "Figures" as figures;

let span = #{ from: now() - args.hours * 3600, to: now() };
let supplied = figures::volume("/supply/flow", span);
let lowest = figures::one("/dosing/chlorine", "minimum", span);
let raised = history::query(span + #{ type: "alarm", event: "raised" }).rows;

for alarm in raised {
    print(`${format(alarm.time, "%H:%M")}  ${alarm.message}`);
}
let words = `${format(supplied, "#,##0")} m³ supplied, chlorine at least ${format(lowest, "0.00")} mg/l, alarms: ${raised.len()}`;
history::event(`The last ${args.hours} hours: ${words}`);
print(words);
words
