<!-- The settings of `npm run hub`. docs/hub.md lists them all. -->
<node type="server">
  <holdfast>
    <!-- A folder for the embedded PostgreSQL, or a postgres:// URL. -->
    <hub database=".hub-data"/>
  </holdfast>
  <demo>
    <server port="8787"/>
  </demo>
</node>
