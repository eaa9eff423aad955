"""ROS 1 bags, ROS 2 bags and PlotJuggler's tables of them.

A container's file gives channels, `messages` decodes them into topics, and `ros` interprets those.
"""
