"""Tables and GIS layers in; scenario and project files in and out."""
