"""`[guard]`: when a new release is held until someone accepts it."""

from pydantic import Field

from pavecast_contracts.strict import Strict


class GuardSettings(Strict):
    max_loss_share: float = Field(
        0.2, ge=0, le=1, description="Share of a table's rows, or a measure's values, that may go"
    )
    max_restated_share: float = Field(
        0.1, ge=0, le=1, description="Share of a column's published values that may change"
    )
    check_new_years: bool = Field(
        True, description="Hold new values that do not follow from each section's earlier ones"
    )
    max_year_shift: float = Field(
        0.25,
        gt=0,
        description="Share by which a new year's mean may leave the same sections' trend",
    )
    max_outlook_points: float = Field(
        20, gt=0, description="Points by which a coming year's share good, or poor, may move"
    )
    max_skill_loss: float = Field(
        0.5, ge=0, description="Share of a validated model's lead over its baseline that may go"
    )
