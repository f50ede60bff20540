//! Word alignment and symmetrisation.
