"""Tell a tool that cannot keep a budget of false alarms from one that finds no seizure."""

import numpy as np

from seizurebench.scoring.alarm_costs import AlarmCosts
from seizurebench.scoring.events import DAY_S
from seizurebench.scoring.names import BUDGET_OF, OVER_BUDGET
from seizurebench.scoring.operating import allowance, max_share


def over_budget(costs: AlarmCosts, has_one_point: bool) -> dict[str, str]:
    """The reason for each metric at a budget that even the tool's surest alarms break."""
    budgets = {name: each for name, each in BUDGET_OF.items() if not costs.why_not(each)}
    if not budgets or len((sweep := costs.sweep).stops) < 2:
        return {}
    # Point 0 is silence. Smoothing adds points to a tool that has one, and its own is the last.
    points = np.arange(1, len(sweep.stops))[-1 if has_one_point else 0 :]
    false_alarms, share = sweep.false_alarms[points], sweep.alarm_share[points]
    cost = (
        f"{false_alarms[0] * DAY_S / sweep.background_s:.1f} false alarms a day with "
        f"{share[0]:.1%} of the background under alarm"
    )
    why = (
        f"the tool has one operating point, at {cost}; a confidence for each alarm, or a score for "
        "each second, would give it a curve"
        if has_one_point
        else f"the alarms that share the tool's highest score alone give {cost}; scores that tell "
        "these apart would extend its curve"
    )
    return {
        name: f"{OVER_BUDGET}: {why}"
        for name, budget in budgets.items()
        if sweep.sensitivity[sweep.best(budget)] == 0
        if all((false_alarms > allowance(budget, sweep.background_s)) | (share > max_share(budget)))
    }
