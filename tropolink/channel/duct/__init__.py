"""The ducted wave as a mechanism: by the parabolic equation, or by the regression."""
