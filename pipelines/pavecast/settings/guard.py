"""`[guard]`: when a new release is held until someone accepts it."""

from pydantic import Field

from pavecast_contracts.strict import Strict


class GuardSettings(Strict):
    max_loss_share: float = Field(
        0.2, ge=0, le=1, description="Share of a table's rows, or a measure's values, that may go"
    )
    max_skill_loss: float = Field(
        0.5, ge=0, description="Share of a validated model's lead over its baseline that may go"
    )
