"""The commands: arguments in, one library call, text out. Imports are late, so help is quick."""
