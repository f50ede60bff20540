//! Synchronous rules, their text formats and the packed rule table.
