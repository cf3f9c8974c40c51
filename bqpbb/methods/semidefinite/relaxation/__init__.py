"""The relaxation in float32. It only proposes multipliers."""
