"""When the chest was compressed, and the time without blood flow."""
