"""Choose the fields that are "auto". docs/method/chosen-fields.md has the method."""
