"""The forecasters, in torch. Each maps batch x sensors x window to batch x sensors."""
