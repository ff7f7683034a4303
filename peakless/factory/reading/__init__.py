"""From a Problem to a Factory, refusing what is ill-formed with a pointer and a mend."""
