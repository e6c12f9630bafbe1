//! Error-detecting and error-correcting codes that show their working.
