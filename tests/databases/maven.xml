<?xml version="1.0" encoding="UTF-8"?>
<!-- Debezium's POMs name repositories of their own. These settings keep Maven from asking them. -->
<settings xmlns="http://maven.apache.org/SETTINGS/1.2.0">
  <mirrors>
    <mirror>
      <id>nowhere</id>
      <mirrorOf>*,!central</mirrorOf>
      <url>file:///nowhere</url>
    </mirror>
  </mirrors>
</settings>
