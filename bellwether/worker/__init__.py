"""Running detections: the step, the two ways to schedule it, and the backends."""
