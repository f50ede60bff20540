//! Left-right trees and tree categorial grammars.
