"""The one core. The routes, the command line and `detect()` all call `core.Engine`."""
