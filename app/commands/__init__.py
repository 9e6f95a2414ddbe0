"""The menus, and the commands that they carry out."""
