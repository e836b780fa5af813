"""From the samples of an IQ recording to bursts that a receiver can take."""
