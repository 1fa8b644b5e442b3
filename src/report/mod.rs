//! What becomes of verdicts: JSON records, scores against known defectives, resumable files.
