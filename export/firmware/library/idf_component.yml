version: "@VERSION@"
description: Fetal and maternal beats and rates from abdominal ECG. Not a medical device.
license: MIT
