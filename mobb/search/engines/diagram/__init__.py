"""The whole front by a dynamic program over the variables, with no zones and no LP."""
