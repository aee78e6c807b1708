"""Small programs to copy from: a radio driver, a user of the routes, a robot and a plot."""
