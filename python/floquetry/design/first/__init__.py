"""First designs from a specification alone: from a prototype to sheets, to dimensions, to a full-wave polish."""
