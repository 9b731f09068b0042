"""When readings come: ticks, upload rhythms, absences and clocks."""
