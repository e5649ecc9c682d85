"""What trials find, in forms that can be added up in any order."""
