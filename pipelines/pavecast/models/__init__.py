"""The models, each with its fit, predictions and forecasts."""
