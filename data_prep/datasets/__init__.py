"""Sets of records: databases, downloads, splits, sampling and augmentation."""
