"""ROS map_server maps, their images, and the walls that they describe."""
